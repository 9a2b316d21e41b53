/* bcryptprimitives.dll, which Go's runtime loads and Wine 8 does not have. */
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *buffer, SIZE_T size) {
	return RtlGenRandom(buffer, (ULONG)size);
}
