/* Rust's standard library asks Windows for this function, which Wine 8 lacks. Without it,
 * Polars cannot be loaded. */
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
    return RtlGenRandom(data, (ULONG)size);
}
