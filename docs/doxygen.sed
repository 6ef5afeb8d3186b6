# Doxygen's view of a public header: see Doxyfile.
s/::inline GRNM_ABI//
s|^/\* The C99 interface|/** @file\n * The C99 interface|
s|^/\* ---- (.*) ---- \*/||
s|^( *)/\* |\1/** |
s|([,;0-9]) +/\* |\1 /**< |
s|`([^`]*::[^`]*)`|<tt>\1</tt>|g
