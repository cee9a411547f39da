/* What a controller answers. */
#include "engine/story.h"
#include "judge/judge.h"
#include "site/host.h"

enum {
    FAULT_BIT = 1 << 4
};

static bool is_record_detail(const struct acb *acb, int address)
{
    int third = acb->currents_as_printed ? 0x0210 : 0x020A;
    for (int slot = 0; slot < LOG_SLOTS; slot++)
        if (address == duration_addresses[slot])
            return true;
    return address == 0x0208 || address == 0x0209 || address == third || address == third + 1 ||
           (address >= 0x021C && address <= 0x021F);
}

static bool is_listed(const struct acb *acb, int address)
{
    if (address >= REGISTER_LOG && address < REGISTER_LOG_END) {
        for (int slot = 0; slot < LOG_SLOTS; slot++)
            if (address >= record_addresses[slot] && address < record_addresses[slot] + 4)
                return true;
        return is_record_detail(acb, address);
    }
    if (address >= REGISTER_SETTINGS)
        return address <= 0x2002 || (address >= 0x2007 && address <= 0x2011) ||
               (address >= 0x2016 && address <= 0x2029);
    return address <= 0x000D || address == 0x0010 || address == 0x0011 ||
           (address >= 0x0021 && address <= (acb->na8 ? 0x0038 : 0x002C)) || address == 0x0100 ||
           address == 0x0101 || (address >= 0x0180 && address <= 0x0182) ||
           (acb->na8 && address >= 0x0186 && address <= 0x0188);
}

static unsigned parts_of(const struct acb *acb, int address)
{
    if (address == REGISTER_STATUS)
        return PART_STATUS;
    if (address < REGISTER_ADDRESS) {
        bool energy = address >= REGISTER_ENERGY && (address - REGISTER_ENERGY) % 4 == 0;
        return PART_MEASUREMENTS | (energy ? PART_ENERGY : 0) |
               (address == 0x0002 ? PART_CURRENT_L2 : 0) | (address <= 0x0005 ? PART_CURRENTS : 0) |
               (address >= 0x0006 && address <= 0x0008 ? PART_PHASE_VOLTAGES : 0) |
               (address >= 0x0021 && address < REGISTER_ENERGY ? PART_POWERS : 0);
    }
    if (address < REGISTER_FRAME)
        return 0;
    if (address < REGISTER_LOG)
        return PART_NAMEPLATE | (address == REGISTER_FRAME ? PART_FRAME : 0) |
               (address == REGISTER_RATING ? PART_RATING : 0) |
               (address >= REGISTER_SERIAL ? PART_SERIAL : 0) |
               (address == REGISTER_SERIAL + 2 ? PART_SERIAL_END : 0);
    if (address < REGISTER_SETTINGS)
        return (address < record_addresses[1] ? PART_NEWEST_RECORD : PART_OLDER_RECORDS) |
               (is_record_detail(acb, address) ? PART_RECORD_DETAILS : 0) |
               (address == REGISTER_LOG + 3 ? PART_NEWEST_CAUSE : 0);
    return PART_SETTINGS | (address == REGISTER_MODES ? PART_MODES : 0) |
           (address >= 0x200E ? PART_STAGES : 0);
}

static bool is_blank(const struct acb *acb, int address)
{
    return sim_now < acb->blank.until &&
           acb->blank.parts & (PART_EVERYTHING | parts_of(acb, address));
}

static void note_read(struct acb *acb, int address, int count)
{
    struct move *move = acb_last_move(acb);
    if (address == REGISTER_STATUS && !is_blank(acb, address)) {
        move->reads++;
        if (!(acb->registers[REGISTER_STATUS] & FAULT_BIT))
            acb->reads_without_fault++;
        else if (move->trip)
            move->trip->noticed_at = MIN(move->trip->noticed_at, sim_now);
    }
    if (address + count > REGISTER_LOG && address < REGISTER_LOG_END)
        for (int slot = 0; slot < LOG_SLOTS && acb->log[slot]; slot++)
            acb->log[slot]->noticed_at = MIN(acb->log[slot]->noticed_at, sim_now);
}

enum answer acb_read(struct acb *acb, int address, int count, uint16_t *values)
{
    for (int i = 0; i < count; i++) {
        int at = address + i;
        if (acb->unlisted != ANSWER_GIVEN && !is_listed(acb, at)) {
            for (EACH_ACB(other))
                if (acb->unlisted == ANSWER_NONE && other->wire == acb->wire)
                    site_unreachable(other, sim_now + 2 * site.timeout);
            return acb->unlisted;
        }
        values[i] = at >= REGISTER_END       ? 0
                    : is_blank(acb, at)      ? acb->blank.fill
                    : at == REGISTER_ADDRESS ? acb->address
                                             : acb->registers[at];
    }
    note_read(acb, address, count);
    return ANSWER_GIVEN;
}

enum answer acb_write(struct acb *acb, int address, uint16_t value)
{
    if (sim_now < acb->blank.until && acb->blank.ignores_writes)
        return ANSWER_GIVEN;
    if (address == REGISTER_CONTROL) {
        acb_operate(acb, value == CONTROL_OPEN);
    } else if (address == REGISTER_ADDRESS) {
        acb->address = value;
        host_follow_address(acb);
    } else if (address < REGISTER_SETTINGS) {
        acb->clock_day = 10;
    } else {
        for (int fact = 0; fact < SETTINGS_END; fact++)
            if (facts[fact].address == address)
                acb_set(acb, fact, fact_code(fact, value), BY_COMMAND);
        acb->registers[address] = value;
        judge_protection(acb);
    }
    return ANSWER_GIVEN;
}
