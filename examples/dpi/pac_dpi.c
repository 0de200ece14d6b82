/* Gives a SystemVerilog bench the C library, with a workspace that the bench need not know of. */
#include "pac.h"

#ifdef __cplusplus /* Verilator compiles C files as C++. */
extern "C" {
#endif

void pac_dpi_encode(const uint8_t *payload, uint8_t *codeword)
{
    pac_encode(payload, codeword);
}

uint32_t pac_dpi_decode(const int8_t *llrs, uint8_t *payload)
{
    static pac_workspace work;
    return pac_decode(&work, llrs, payload);
}

#ifdef __cplusplus
}
#endif
