/* Compiles the bundler's modules with the engine's own parser. */
#include "xsAll.h"
#include "xsScript.h"

#include "desktop.h"

static const char *modules = ".";

void modules_open(const char *folder)
{
	modules = folder;
}

void *board_module(void *machine, const char *name)
{
	char path[C_PATH_MAX];
	snprintf(path, sizeof(path), "%s/%s", modules, name);
	FILE *file = fopen(path, "r");
	if (!file)
		return NULL;
	txScript *script = fxParseScript(machine, file, (txGetter)fgetc, 0);
	fclose(file);
	return script;
}

void modules_compile(const char *name, const char *output)
{
	txCreation creation = {64 * 1024, 64 * 1024, 8192, 8192, 1024, 1024, 256, 127, 3, 64 * 1024, 1993, 0};
	txMachine *the = fxCreateMachine(&creation, "compiler", NULL, XS_NO_ID);
	txScript *script = the ? board_module(the, name) : NULL;
	FILE *file = script && output ? fopen(output, "wb") : NULL;
	if (!file)
		board_fail("cannot compile module", name);
	const int32_t sizes[] = {script->symbolsSize, script->codeSize};
	fwrite(sizes, sizeof(sizes), 1, file);
	fwrite(script->symbolsBuffer, (size_t)script->symbolsSize, 1, file);
	fwrite(script->codeBuffer, (size_t)script->codeSize, 1, file);
	if (fclose(file))
		board_fail("cannot write", output);
	fxDeleteScript(script);
	fxDeleteMachine(the);
}
