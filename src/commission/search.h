/* Finds the devices on a line whose settings are unknown. It reports progress on standard error. */
#pragma once

#include <signal.h>

#include "commission/identity.h"

struct finding {
    enum presence presence;
    struct identity identity; /* of one that answers */
    struct sounding sounding;
};

struct search {
    /* What the caller sets. */
    struct link *link;
    const struct models *models;
    bool wanted[MAX_DEVICES_ON_BUS + 1]; /* by address */
    bool keep_baud, keep_parity, keep_timeout;
    const volatile sig_atomic_t *interrupted;

    /* By address, at the format that the link is left with. */
    struct finding findings[MAX_DEVICES_ON_BUS + 1];
    unsigned answering, garbled;
    bool has_wrong_framing; /* the gateway answers, but only in the other one */

    usec_t patience;
    usec_t ends_at;                       /* if nothing answers */
    bool called[MAX_DEVICES_ON_BUS + 1];  /* with patience, at this format */
    bool suspect[MAX_DEVICES_ON_BUS + 1]; /* garbled at some format */
};

/* Ends after the first format at which a device answers, or when the link goes down. */
void search_run(struct search *search);

/* "NA8, frame 3200 A, ...", with any doubt. */
struct phrase finding_describe(const struct finding *finding);

/* Prints a config for what was found, in which `line` has the user's own settings. Returns false,
 * and prints nothing, if it would have no device. */
bool search_print_config(const struct search *search, const struct line_config *line);
