/* Stands in for libFuzzer: runs the target on each file of a folder. */
#include <glob.h>
#include <stdio.h>
#include <string.h>

#include "fuzz.h"

static void replay(const char *path)
{
    FILE *file = fopen(path, "rbe");
    static uint8_t buffer[1 << 16];
    assert(file);
    size_t size = fread(buffer, 1, sizeof buffer, file);
    assert(feof(file));
    fclose(file);

    /* Of the exact size, so that a sanitizer sees a read past the end. */
    AUTO_FREE uint8_t *data = xcalloc(size, 1);
    memcpy(data, buffer, size);
    fprintf(stderr, "%s\n", path);
    LLVMFuzzerTestOneInput(data, size);
}

int main(int argc, char **argv)
{
    glob_t found;
    AUTO_FREE char *pattern = xasprintf("%s/*", argv[argc - 1]);
    if (argc != 2 || glob(pattern, 0, NULL, &found) != 0) {
        fprintf(stderr, "usage: %s FOLDER_OF_INPUTS\n", argv[0]);
        return 2;
    }
    for (size_t i = 0; i < found.gl_pathc; i++)
        replay(found.gl_pathv[i]);
    globfree(&found);
    return 0;
}
