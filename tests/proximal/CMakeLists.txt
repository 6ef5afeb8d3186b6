grnm_add_test(proximal agreement.cpp rates.cpp)
