/* libsrtp seal|open rtp|rtcp MASTER-KEY-AND-SALT MKI ROC PACKET...
 * Protects or opens the packets in their order with AEAD_AES_128_GCM, and prints each. */

#include <arpa/inet.h>
#include <srtp2/srtp.h>

#include "arguments.h"

int main(int count, char **words) {
    REQUIRE(count > 6);
    int seals = strcmp(words[1], "seal") == 0, is_rtp = strcmp(words[2], "rtp") == 0;
    Bytes master = from_hex(words[3]), mki = from_hex(words[4]), first = from_hex(words[6]);
    uint32_t ssrc, counter = strtoul(words[5], NULL, 10);
    memcpy(&ssrc, first.data + (is_rtp ? 8 : 4), sizeof ssrc);

    srtp_master_key_t key = {master.data, mki.data, mki.length}, *keys[] = {&key};
    srtp_policy_t policy = {.ssrc = {ssrc_specific, ntohl(ssrc)}, .keys = keys, .num_master_keys = 1};
    srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtp);
    srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtcp);
    srtp_t session;
    REQUIRE(srtp_init() == srtp_err_status_ok);
    REQUIRE(srtp_create(&session, &policy) == srtp_err_status_ok);
    REQUIRE(srtp_set_stream_roc(session, ntohl(ssrc), counter) == srtp_err_status_ok);

    for (int at = 6; at < count; at++) {
        Bytes packet = from_hex(words[at]);
        srtp_err_status_t status =
            seals ? (is_rtp ? srtp_protect_mki : srtp_protect_rtcp_mki)(session, packet.data, &packet.length, 1, 0)
                  : (is_rtp ? srtp_unprotect_mki : srtp_unprotect_rtcp_mki)(session, packet.data, &packet.length, 1);
        REQUIRE(status == srtp_err_status_ok);
        print_hex(packet.data, packet.length);
    }
    return 0;
}
