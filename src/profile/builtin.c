/* The profiles of conf/profiles, built into the binary. */
#include "base/text.h"
#include "profile/load.h"

extern const char embedded_na1_yaml[], embedded_na8_yaml[], embedded_scr_yaml[],
    embedded_dtsu666_yaml[], embedded_ddsu666_yaml[], embedded_sdm630_yaml[],
    embedded_sdm120_yaml[], embedded_micrologic_yaml[];

const char *const builtin_models[] = {"na1",    "na8",    "scr",        "dtsu666", "ddsu666",
                                      "sdm630", "sdm120", "micrologic", NULL};

const char *builtin_profile_text(const char *model)
{
    const char *const texts[] = {embedded_na1_yaml,     embedded_na8_yaml,
                                 embedded_scr_yaml,     embedded_dtsu666_yaml,
                                 embedded_ddsu666_yaml, embedded_sdm630_yaml,
                                 embedded_sdm120_yaml,  embedded_micrologic_yaml};
    int index = text_find(builtin_models, model);
    return index < 0 ? NULL : texts[index];
}
