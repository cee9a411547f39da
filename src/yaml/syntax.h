/* libyaml's complaints, in words that say what to change. */
#pragma once

#include <yaml.h>

#include "base/error.h"

/* Describes why `yaml` failed on `text`, and returns the line. */
unsigned syntax_explain(const yaml_parser_t *yaml, const char *text, struct error *error);
