/* Finding serial ports, in a folder that stands in for the root. */
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "commission/ports.h"
#include "unit.h"

#define BY_ID "/dev/serial/by-id/usb-FTDI_A10-if00-port0"
#define BY_PATH "/dev/serial/by-path/usb-0:1.2:1.0-port0"

static char root[] = "/tmp/b2m-ports-XXXXXX";

static void put(const char *path, const char *text)
{
    FILE *file = fopen(path, "we");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static int build_root(void **state)
{
    (void)state;
    if (!mkdtemp(root) || chdir(root) < 0 || !file_make_directory("dev/serial/by-id") ||
        !file_make_directory("dev/serial/by-path") || !file_make_directory("sys/class/tty/ttyS0") ||
        !file_make_directory("sys/class/tty/ttyS1"))
        return -1;
    static const char *const nodes[] = {"dev/ttyUSB0", "dev/ttyUSB1", "dev/ttyAMA0",
                                        "dev/ttyS0",   "dev/ttyS1",   "dev/tty1"};
    for (size_t i = 0; i < COUNT_OF(nodes); i++)
        put(nodes[i], "");
    put("sys/class/tty/ttyS0/type", "4\n");
    put("sys/class/tty/ttyS1/type", "0\n");
    return symlink("../../ttyUSB1", "." BY_ID) || symlink("../../ttyUSB1", "." BY_PATH) ||
           symlink("ttyAMA0", "dev/serial0") || symlink("../../ttyUSB7", "dev/serial/by-id/gone");
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static int remove_root(void **state)
{
    (void)state;
    return nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

TEST(each_real_port_is_listed_once_by_its_best_name)
{
    json_auto_t *ports = ports_list(".");
    AUTO_FREE char *text = json_to_text(ports);
    assert_string_equal(text,
                        "[\"." BY_ID "\",\"./dev/ttyUSB0\",\"./dev/serial0\",\"./dev/ttyS0\"]");
}

static void assert_stable_name(const char *port, const char *expected)
{
    AUTO_FREE char *rooted = xasprintf("%s%s", root, port);
    AUTO_FREE char *name = port_stable_name(root, rooted);
    assert_string_equal(name + strlen(root), expected);
}

TEST(a_port_goes_by_its_id_where_it_has_one)
{
    assert_stable_name("/dev/ttyUSB1", BY_ID);
    assert_stable_name("/dev/ttyUSB0", "/dev/ttyUSB0");
    assert_stable_name(BY_PATH, BY_PATH);
}

TEST(a_relative_port_becomes_absolute)
{
    AUTO_FREE char *name = port_stable_name(root, "dev/ttyUSB0");
    assert_true(name[0] == '/' && file_exists(name));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_real_port_is_listed_once_by_its_best_name),
        cmocka_unit_test(a_port_goes_by_its_id_where_it_has_one),
        cmocka_unit_test(a_relative_port_becomes_absolute),
    };
    return cmocka_run_group_tests(tests, build_root, remove_root);
}
