#include "base/file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

char *file_read(const char *path, size_t limit, size_t *length, struct error *error)
{
    FILE *file = fopen(path, "rbe");
    if (!file) {
        error_format(error, "cannot be read: %m");
        return NULL;
    }
    char *text = xreallocarray(NULL, limit + 1, 1);
    *length = fread(text, 1, limit + 1, file);
    bool whole = !ferror(file) || FAIL(error, "cannot be read: %m");
    fclose(file);
    if (whole && *length > limit) {
        bool mebibytes = limit % (1 << 20) == 0;
        whole = FAIL(error, "the file is larger than the limit of %zu %s",
                     mebibytes ? limit >> 20 : limit, mebibytes ? "MiB" : "bytes");
    }
    if (!whole) {
        free(text);
        return NULL;
    }
    text[*length] = '\0';
    return xreallocarray(text, *length + 1, 1);
}

char *file_resolve(const char *beside, const char *path)
{
    const char *slash = strrchr(beside, '/');
    if (path[0] == '/' || !slash)
        return xstrdup(path);
    return xasprintf("%.*s/%s", (int)(slash - beside), beside, path);
}

bool file_make_directory(const char *path)
{
    AUTO_FREE char *parent = xstrdup(path);
    for (char *slash = strchr(parent, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(parent, 0755);
        *slash = '/';
    }
    return mkdir(path, 0750) == 0 || errno == EEXIST;
}

bool file_exists(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0;
}

bool file_identical(const char *a, const char *b)
{
    struct stat one, other;
    if (stat(a, &one) < 0 || stat(b, &other) < 0)
        return strcmp(a, b) == 0;
    return one.st_dev == other.st_dev && one.st_ino == other.st_ino;
}
