/* What the judges share: hexadecimal in, hexadecimal out, and a failure that names its line. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition) \
    do { \
        if (!(condition)) { \
            fprintf(stderr, "line %d: %s\n", __LINE__, #condition); \
            exit(1); \
        } \
    } while (0)

typedef struct {
    unsigned char data[2048];
    int length;
} Bytes;

static Bytes from_hex(const char *text) {
    Bytes bytes = {.length = (int)(strlen(text) / 2)};
    /* Half is left for what a judge appends. */
    REQUIRE(bytes.length <= (int)sizeof bytes.data / 2);
    for (int at = 0; at < bytes.length; at++) {
        REQUIRE(sscanf(text + 2 * at, "%2hhx", &bytes.data[at]) == 1);
    }
    return bytes;
}

static void print_hex(const unsigned char *data, int length) {
    for (int at = 0; at < length; at++) {
        printf("%02x", data[at]);
    }
    printf("\n");
}
