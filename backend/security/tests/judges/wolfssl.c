/* wolfssl KPAK Z SENDER-UID RECEIVER-UID RSK MESSAGE
 * Verifies an I_MESSAGE whose last payloads are SAKKE and SIGN, and prints its key. */

#include <wolfssl/options.h>

#include <wolfssl/wolfcrypt/eccsi.h>
#include <wolfssl/wolfcrypt/sakke.h>

#include "arguments.h"

enum { SIGNATURE = 129, SIGNATURE_HEAD = 2, POINT = 257, KEY = 16 };

int main(int count, char **words) {
    REQUIRE(count == 7);
    Bytes kpak = from_hex(words[1]), z = from_hex(words[2]), sender = from_hex(words[3]);
    Bytes receiver = from_hex(words[4]), rsk = from_hex(words[5]), message = from_hex(words[6]);
    byte *signature = message.data + message.length - SIGNATURE, *hint = signature - SIGNATURE_HEAD - KEY;

    EccsiKey eccsi;
    ecc_point *pvt = wc_ecc_new_point();
    byte hash[WC_MAX_DIGEST_SIZE], hash_length = sizeof hash;
    int is_verified = 0;
    REQUIRE(wc_InitEccsiKey(&eccsi, NULL, INVALID_DEVID) == 0);
    REQUIRE(wc_ImportEccsiPublicKey(&eccsi, kpak.data, kpak.length, 0) == 0);
    REQUIRE(wc_DecodeEccsiPvtFromSig(&eccsi, signature, SIGNATURE, pvt) == 0);
    REQUIRE(wc_HashEccsiId(&eccsi, WC_HASH_TYPE_SHA256, sender.data, sender.length, pvt, hash, &hash_length) == 0);
    REQUIRE(wc_SetEccsiHash(&eccsi, hash, hash_length) == 0);
    REQUIRE(wc_VerifyEccsiHash(&eccsi, WC_HASH_TYPE_SHA256, message.data, message.length - SIGNATURE, signature,
                               SIGNATURE, &is_verified) == 0);
    REQUIRE(is_verified);

    SakkeKey sakke;
    ecc_point *point = wc_ecc_new_point();
    REQUIRE(wc_InitSakkeKey_ex(&sakke, 128, ECC_SAKKE_1, NULL, INVALID_DEVID) == 0);
    REQUIRE(wc_ImportSakkePublicKey(&sakke, z.data, z.length, 1) == 0);
    REQUIRE(wc_DecodeSakkeRsk(&sakke, rsk.data, rsk.length, point) == 0);
    REQUIRE(wc_SetSakkeRsk(&sakke, point, NULL, 0) == 0);
    REQUIRE(wc_SetSakkeIdentity(&sakke, receiver.data, receiver.length) == 0);
    REQUIRE(wc_DeriveSakkeSSV(&sakke, WC_HASH_TYPE_SHA256, hint, KEY, hint - POINT, POINT) == 0);
    print_hex(hint, KEY);
    return 0;
}
