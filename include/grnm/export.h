#ifndef GRNM_EXPORT_H
#define GRNM_EXPORT_H

/* Marks what libgrnm.so exports; every other symbol is hidden. */
#define GRNM_EXPORT __attribute__((visibility("default")))

#endif
