#include "outputs/view/kinds.h"

const char *fault_name(const struct profile *profile, uint16_t code)
{
    const struct cause *cause = profile_cause(profile, code);
    return code == 0 ? "no_fault" : cause ? cause->name : "unknown";
}

const char *fault_description(const struct profile *profile, uint16_t code)
{
    const struct cause *cause = profile_cause(profile, code);
    return cause ? cause->description : "Unknown fault";
}

static json_t *breaker_state(const struct profile *profile, const struct device_state *state)
{
    static const char *const positions[] = {[POSITION_OFF] = "open", [POSITION_ON] = "closed"};
    (void)profile;
    return json_pack("{ss? sb sb si so}", "position", positions[state->position], "tripped",
                     state->tripped, "locked_out", state->locked_out, "status_word",
                     state->status_word, "alarms", alarm_list(state->alarms));
}

static json_t *regulator_state(const struct profile *profile, const struct device_state *state)
{
    bool known = state->position != POSITION_UNKNOWN;
    return json_pack("{so ss si}", "running",
                     known ? json_boolean(state->position == POSITION_ON) : json_null(), "fault",
                     fault_name(profile, state->fault_code), "fault_code", state->fault_code);
}

const struct kind_traits *traits_of(const struct profile *profile)
{
    static const struct kind_traits traits[] = {
        [KIND_BREAKER] = {.has_load = true, .has_current_factor = true, .state = breaker_state},
        [KIND_REGULATOR] = {.state = regulator_state},
        [KIND_METER] = {0},
    };
    static const struct kind_traits watched_breaker = {.state = breaker_state};
    return profile_has_signals(profile) ? &watched_breaker : &traits[profile->kind];
}
