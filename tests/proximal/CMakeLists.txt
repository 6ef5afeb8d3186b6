grnm_add_test(proximal agreement.cpp lazy_weight.cpp rates.cpp)
