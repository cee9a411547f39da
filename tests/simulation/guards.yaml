# The guards of the core, for scripts/test-guards. Each edit is a file in src/, a text in it, and
# what stands there without the guard. `faults` are the kinds of fault to which the run is limited,
# so that it meets a rare case sooner.

# Commands
- guard: A command needs its permission
  edits: [[devices/commands/job.c, "if (missing) {", "if (false) {"]]
- guard: A guarded command needs an arm
  edits: [[devices/commands/job.c, "if (guarded && !armed)", "if (false)"]]
- guard: A retained command is refused
  edits: [[daemon/commands.c, "if (message->retained)", "if (false)"]]
- guard: A command that a stall held up is refused
  edits: [[devices/order.c, "if (held_up >= (off ? OPEN_TIME : START_TIME))", "if (false)"]]
- guard: A command past its expires time is refused
  edits: [[devices/order_parse.c, "order->expires = order->received + (limit - wall);", ";"]]
- guard: A command has a deadline
  edits:
    - [devices/order.c, "START_TIME (2 * SECOND)", "START_TIME (11 * SECOND)"]
    - [devices/order.c, "[COMMAND_CLOSE] = 10 * SECOND", "[COMMAND_CLOSE] = MINUTE"]
  faults: [long_timeout, silence, noise, gaps, disk_stall, dead_clock]
- guard: An id acts once
  edits: [[daemon/answers.c, "age < MEMORY_TIME || !text_at(entry, ENTRY_RESULT) ?", "age < -HOUR ?"]]
- guard: An id is on the disk before its write
  edits: [[daemon/commands.c, "may_arm_switching_off(order) ? 0 : mark", "0"]]
  faults: [power_cut, disk_stall, repeated_id]

# close
- guard: A trip locks close out
  edits: [[devices/breaker/breaker.c, "return lockout_holds(breaker) ||", "return"]]
- guard: The log is read before a close
  edits: [[devices/commands/switch_on.c, "require_trips(job, READ_ANY_NEWS, MAX(job->started, on->trips_wanted_from), now)", TRIPS_KNOWN]]
- guard: A close waits for a late record after an absence
  edits: [[devices/breaker/breaker.c, "breaker->back_since = now;", ";"]]
  faults: [late_record, silence]
- guard: Two closes are 5 s apart
  edits: [[devices/commands/switch_on.c, "if (rest_left > 0)", "if (false)"]]
- guard: An open cancels an earlier close
  edits:
    - [devices/commands/admission.c, "&& is_overtaken(control, order)", "&& false"]
    - [devices/commands/admission.c, "job->order && command_switches_on(job->order->command)", "false"]
- guard: The trip flag locks out
  edits: [[devices/breaker/lockout.c, "if (status->tripped && is_open &&", "if (false &&"]]
- guard: Lost history locks an open breaker out
  edits: [[devices/breaker/trips.c, "is_history && breaker->history_lost", "false"]]
- guard: A lockout outlasts a restart
  edits: [[devices/breaker/memory.c, "memory->locked_out = json_is_true", "(void)json_is_true"]]
- guard: What is known follows a renamed breaker
  edits: [[devices/succession.c, "if (same_port && same_address)", "if (same_name && same_port && same_address)"]]
- guard: A lockout that nobody may acknowledge ends with a closing
  edits: [[devices/breaker/lockout.c, "if (lockout_holds(breaker) && !(unit_config", "if (false && !(unit_config"]]

# open
- guard: An open may wait for a silent neighbour
  edits: [[devices/order.c, "off ? OPEN_TIME + silence : START_TIME", START_TIME]]
- guard: An open does not wait for the disk
  edits: [[daemon/commands.c, "else if (command_switches_off(order->command))", "else if (false)"]]
- guard: An open outlasts a reload
  edits: [[daemon/commands.c, "commands->will_resume = will_resume;", ""],
          [devices/commands/control.c, "control->off = old->off; old->off = (struct switch_off){0};", ""]]
- guard: An open waits for a close that is still moving
  edits: [[devices/commands/switch_on.c, "job->history->closing_until = reply->sent + LONGEST_TRAVEL;", ""]]

# Settings
- guard: Weakening a protection needs protection_off
  edits: [[devices/commands/settings_plan.c, "plan->needs |= PERMITS(PERMIT_PROTECTION_OFF);", ";"]]
- guard: A setting stays in its range
  edits: [[devices/commands/settings_plan.c, "if (limits_broken(field, &goal, scaling, error))", "if (false)"]]
- guard: What adds protection is written first
  edits: [[devices/commands/settings_plan.c, "settings_order(plan, image, &goal, scaling);", ""]]
- guard: A shared register is read again before its write
  edits:
    - [devices/commands/settings.c, "mask == 0xFFFF ? SET_WRITING : SET_REREADING", "mask ? SET_WRITING : SET_WRITING"]
    - [devices/commands/settings.c, "if (field->mask != 0xFFFF &&", "if (false &&"]
- guard: A setting is confirmed only if it reads back
  edits: [[devices/commands/settings.c, "} else if (reads_back(job)) {", "} else if (true) {"]]
  faults: [noise, partly_blank, many_settings]

# Values
- guard: A blank value must last
  edits: [[devices/polling/blanks.c, "if (time == NO_DOUBT)", "if (time != NEVER)"]]
- guard: A measurement that the others contradict must last
  edits: [[devices/dropouts.c, "i = 0; in_doubt &&", "i = 0; false &&"]]
  faults: [partly_blank]
- guard: A status of 0xFFFF is never believed
  edits: [[devices/polling/blanks.c, "if (value == 0) return NO_DOUBT;", "return NO_DOUBT;"]]
- guard: A status of 0 needs proof
  edits: [[devices/polling/position.c, "position->candidate.is_zero = status_is_zero(unit);", ""]]
- guard: A status of 0 must last after a restart of the controller
  edits: [[devices/polling/zero_status.c, "if (!suspect ||", "if (true ||"]]
  faults: [partly_blank]
- guard: A status of 0 with no current must last at the start
  edits: [[devices/polling/zero_status.c, ": may_have_changed_before_start(position)", ": false"]]
  faults: [partly_blank, kill, restart, late_record]
- guard: A status of 0 with no current is doubted behind a new record
  edits: [[devices/breaker/trips.c, "if (is_tested || !unit_status_may_be_blank(breaker->unit))", "if (true)"]]
  faults: [partly_blank, few_permissions]
- guard: A serial number that is blank in part must last
  edits: [[devices/polling/blanks.c, "turned || is_new_and_partly_blank(frame, field)", turned],
          [devices/device.c, "unit_restore(parts->unit, heritage->memory);", ""]]
  faults: [partly_blank, kill, restart]
- guard: A setting of 0 outside its range must last
  edits: [[devices/polling/blanks.c, "|| !may_be_set_to_zero(field)", ""],
          [devices/device.c, "unit_restore(parts->unit, heritage->memory);", ""]]
  faults: [partly_blank, kill, restart]
- guard: A late reply cannot pass for another
  edits: [[devices/polling/frames.c, "reader_widen_read(&unit->reader, &block, now, &until)", "true"]]
  faults: [late_reply]
- guard: A fall of a counter must last
  edits: [[devices/counter.c, "if (!follows) {", "if (false) {"]]
- guard: Another unit's settings are no change
  edits: [[devices/values.c, "nameplate && identity_differs(&values->identity, unit_identity(values->unit))", "false"],
          [devices/values.c, "values->identity = *unit_identity(values->unit);", ";"]]
  faults: [swap]

# Trips
- guard: An opening waits for its record
  edits: [[devices/breaker/openings.h, "RECORD_GRACE (2 * SECOND)", "RECORD_GRACE 0"]]
- guard: A half-written record is read again
  edits: [[devices/breaker/log_reading.c, "if (doubted || unfinished)", "if (doubted)"]]
- guard: A blank log must last
  edits: [[devices/breaker/log_reading.c, "if (doubted || unfinished)", "if (unfinished)"]]
  faults: [partly_blank, blank, dead_clock]
- guard: A log in several frames must read the same twice
  edits: [[devices/breaker/log_reading.c, "repeated || in_one_piece", "true"]]
  faults: [gaps, half_record, late_record, hidden_trip, dead_clock]
- guard: Currents tell alike records apart
  edits: [[devices/breaker/log_compare.c, "likeness == SAME_DURATION || !both", "true || !both"]]
  faults: [alike_records]
- guard: A header that looks the same is not enough
  edits: [[devices/breaker/log_reader.c, "if (trip_record_is_empty(&known->records[0]) || (known->partial", "if (true || (known->partial"]]
  faults: [dead_clock, hidden_trip]
- guard: Another unit's records are history
  edits: [[devices/breaker/trips.c, "if (is_other_unit(breaker, fresh, change))", "if (false)"]]
- guard: A blank nameplate is unknown, not different
  edits: [[devices/polling/identity.c, "memset(value, '?', digits);", ";"],
          [devices/polling/blanks.c, "return turned || is_new_and_partly_blank(frame, field) ? BLANK_TIME : NO_DOUBT;", "return NO_DOUBT;"]]
  faults: [partly_blank]
- guard: The known log outlasts a restart
  edits: [[devices/breaker/memory.c, 'unpack_log(json_object_get(stored, "log"), profile->record_count, known);', ""]]
