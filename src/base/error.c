#include "base/error.h"

#include <stdio.h>

#include "base/text.h"

void error_format(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    text_make_printable(error->message);
}

void error_prepend(struct error *error, const char *format, ...)
{
    struct error context, cause = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context.message, sizeof context.message, format, arguments);
    va_end(arguments);
    error_format(error, "%s%s", context.message, cause.message);
}
