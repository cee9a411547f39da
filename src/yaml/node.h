/* Building nodes, for the files of this folder. */
#pragma once

#include "yaml/document.h"

struct node *node_create(struct documents *documents, enum node_kind kind, const char *file,
                         unsigned line);

/* Appends to `items`. While a map is being built, `count` counts its keys and values singly. */
void node_append(struct node *parent, struct node *child);

/* Turns the appended items into pairs: resolves `<<` merges and refuses duplicate keys. */
bool node_close_map(struct node *map, struct error *error);
