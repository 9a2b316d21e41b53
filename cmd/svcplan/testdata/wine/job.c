/* A job for the Windows runner. It writes in its working folder.
 *
 *   job args ARG...   notes each argument, as the C runtime has split them
 *   job exit N        exits with status N
 *   job gate          notes its start, and waits for the file "open"
 *   job tree N        starts N generations; the last keeps "held" open for ever
 *   job leave         starts the last generation, and exits
 *   job probe         fails while "held" is open
 */
#include <stdio.h>
#include <windows.h>

static void note(const char *file, const wchar_t *text) {
	char utf8[1024];
	WideCharToMultiByte(CP_UTF8, 0, text, -1, utf8, sizeof utf8, NULL, NULL);
	FILE *out = fopen(file, "ab");
	fprintf(out, "[%s]\n", utf8);
	fclose(out);
}

static BOOL hold(DWORD disposition) {
	return CreateFileA("held", GENERIC_WRITE, 0, NULL, disposition, 0, NULL) != INVALID_HANDLE_VALUE;
}

static void descend(const wchar_t *self, int generations) {
	wchar_t line[1024];
	STARTUPINFOW startup = {sizeof startup};
	PROCESS_INFORMATION child;
	_snwprintf(line, 1024, L"\"%ls\" tree %d", self, generations);
	CreateProcessW(NULL, line, NULL, NULL, FALSE, CREATE_NEW_PROCESS_GROUP | DETACHED_PROCESS, NULL, NULL, &startup, &child);
}

int wmain(int argc, wchar_t **argv) {
	switch (argv[1][0]) {
	case 'a':
		for (int i = 2; i < argc; i++)
			note("args", argv[i]);
		return 0;
	case 'e':
		return _wtoi(argv[2]);
	case 'g':
		note("starts", L"gate");
		while (GetFileAttributesA("open") == INVALID_FILE_ATTRIBUTES)
			Sleep(20);
		return 0;
	case 'l':
		descend(argv[0], 0);
		return 0;
	case 't':
		if (_wtoi(argv[2]) > 0)
			descend(argv[0], _wtoi(argv[2]) - 1);
		else
			hold(CREATE_ALWAYS);
		Sleep(INFINITE);
	default:
		return !hold(OPEN_EXISTING);
	}
}
