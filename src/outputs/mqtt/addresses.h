/* Paho connects only to a name's first IPv4 address. It cannot be given another address instead of
 * the name, since it checks the certificate against what it is given. So this file stands in for
 * getaddrinfo, and shows Paho one address at a time. Other callers see no difference. */
#pragma once

/* The next lookups of `host` give its address number `index`, modulo their count. IPv4 is first.
 * If an address is `known`, they give that and ask no name server. */
void addresses_choose(const char *host, unsigned index, const char *known);

/* How many the lookup since then has found; 0 if there was none. */
unsigned addresses_count(void);
