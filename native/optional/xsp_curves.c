/* Generated: node dist/tools/generate/curves.js */
#include "xsp_curve.h"

static const uint32_t order_p256_prime[8] = {
	0xfc632551, 0xf3b9cac2, 0xa7179e84, 0xbce6faad, 0xffffffff, 0xffffffff, 0x00000000, 0xffffffff};
static const uint32_t order_p256_one[8] = {
	0x039cdaaf, 0x0c46353d, 0x58e8617b, 0x43190552, 0x00000000, 0x00000000, 0xffffffff, 0x00000000};
static const uint32_t order_p256_rr[8] = {
	0xbe79eea2, 0x83244c95, 0x49bd6fa6, 0x4699799c, 0x2b6bec59, 0x2845b239, 0xf3d95620, 0x66e12d94};
const xsp_field xsp_order_p256 = {8, 32, 1, 0xee00bc4f, order_p256_prime, order_p256_one, order_p256_rr, xsp_fp_mul_8};

static const uint32_t field_p256_prime[8] = {
	0xffffffff, 0xffffffff, 0xffffffff, 0x00000000, 0x00000000, 0x00000000, 0x00000001, 0xffffffff};
static const uint32_t field_p256_one[8] = {
	0x00000001, 0x00000000, 0x00000000, 0xffffffff, 0xffffffff, 0xffffffff, 0xfffffffe, 0x00000000};
static const uint32_t field_p256_rr[8] = {
	0x00000003, 0x00000000, 0xffffffff, 0xfffffffb, 0xfffffffe, 0xffffffff, 0xfffffffd, 0x00000004};
const xsp_field xsp_field_p256 = {8, 32, 1, 0x1, field_p256_prime, field_p256_one, field_p256_rr, xsp_fp_mul_8};
static const uint32_t p256_b[8] = {
	0x29c4bddf, 0xd89cdf62, 0x78843090, 0xacf005cd, 0xf7212ed6, 0xe5a220ab, 0x04874834, 0xdc30061d};
static const uint32_t p256_z[8] = {
	0xfffffff5, 0xffffffff, 0xffffffff, 0x0000000a, 0x00000000, 0x00000000, 0x0000000b, 0xfffffff5};
static const uint8_t p256_generator[] = {
	4, 107, 23, 209, 242, 225, 44, 66, 71, 248, 188, 230, 229, 99, 164, 64, 242, 119, 3, 125, 129, 45, 235, 51,
	160, 244, 161, 57, 69, 216, 152, 194, 150, 79, 227, 66, 226, 254, 26, 127, 155, 142, 231, 235, 74, 124, 15, 158,
	22, 43, 206, 51, 87, 107, 49, 94, 206, 203, 182, 64, 104, 55, 191, 81, 245};
const xsp_curve xsp_p256 = {
	&xsp_field_p256, &xsp_order_p256, 65, 3, 0x3, 4, p256_generator, p256_b, p256_z,
	xsp_weierstrass_decode, xsp_weierstrass_add, xsp_weierstrass_times_16, xsp_weierstrass_encode};

static const uint32_t order_p384_prime[12] = {
	0xccc52973, 0xecec196a, 0x48b0a77a, 0x581a0db2, 0xf4372ddf, 0xc7634d81, 0xffffffff, 0xffffffff, 0xffffffff,
	0xffffffff, 0xffffffff, 0xffffffff};
static const uint32_t order_p384_one[12] = {
	0x333ad68d, 0x1313e695, 0xb74f5885, 0xa7e5f24d, 0x0bc8d220, 0x389cb27e, 0x00000000, 0x00000000, 0x00000000,
	0x00000000, 0x00000000, 0x00000000};
static const uint32_t order_p384_rr[12] = {
	0x19b409a9, 0x2d319b24, 0xdf1aa419, 0xff3d81e5, 0xfcb82947, 0xbc3e483a, 0x4aab1cc5, 0xd40d4917, 0x28266895,
	0x3fb05b7a, 0x2b39bf21, 0x0c84ee01};
const xsp_field xsp_order_p384 = {12, 48, 1, 0xe88fdc45, order_p384_prime, order_p384_one, order_p384_rr, xsp_fp_mul_12};

static const uint32_t field_p384_prime[12] = {
	0xffffffff, 0x00000000, 0x00000000, 0xffffffff, 0xfffffffe, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff,
	0xffffffff, 0xffffffff, 0xffffffff};
static const uint32_t field_p384_one[12] = {
	0x00000001, 0xffffffff, 0xffffffff, 0x00000000, 0x00000001, 0x00000000, 0x00000000, 0x00000000, 0x00000000,
	0x00000000, 0x00000000, 0x00000000};
static const uint32_t field_p384_rr[12] = {
	0x00000001, 0xfffffffe, 0x00000000, 0x00000002, 0x00000000, 0xfffffffe, 0x00000000, 0x00000002, 0x00000001,
	0x00000000, 0x00000000, 0x00000000};
const xsp_field xsp_field_p384 = {12, 48, 1, 0x1, field_p384_prime, field_p384_one, field_p384_rr, xsp_fp_mul_12};
static const uint32_t p384_b[12] = {
	0x9d412dcc, 0x08118871, 0x7a4c32ec, 0xf729add8, 0x1920022e, 0x77f2209b, 0x94938ae2, 0xe3374bee, 0x1f022094,
	0xb62b21f4, 0x604fbff9, 0xcd08114b};
static const uint32_t p384_z[12] = {
	0xfffffff3, 0x0000000c, 0x00000000, 0xfffffff3, 0xfffffff2, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff,
	0xffffffff, 0xffffffff, 0xffffffff};
static const uint8_t p384_generator[] = {
	4, 170, 135, 202, 34, 190, 139, 5, 55, 142, 177, 199, 30, 243, 32, 173, 116, 110, 29, 59, 98, 139, 167, 155,
	152, 89, 247, 65, 224, 130, 84, 42, 56, 85, 2, 242, 93, 191, 85, 41, 108, 58, 84, 94, 56, 114, 118, 10,
	183, 54, 23, 222, 74, 150, 38, 44, 111, 93, 158, 152, 191, 146, 146, 220, 41, 248, 244, 29, 189, 40, 154, 20,
	124, 233, 218, 49, 19, 181, 240, 184, 192, 10, 96, 177, 206, 29, 126, 129, 157, 122, 67, 29, 124, 144, 234, 14,
	95};
const xsp_curve xsp_p384 = {
	&xsp_field_p384, &xsp_order_p384, 97, 3, 0x3, 2, p384_generator, p384_b, p384_z,
	xsp_weierstrass_decode, xsp_weierstrass_add, xsp_weierstrass_times_16, xsp_weierstrass_encode};

static const uint32_t order_p521_prime[17] = {
	0x91386409, 0xbb6fb71e, 0x899c47ae, 0x3bb5c9b8, 0xf709a5d0, 0x7fcc0148, 0xbf2f966b, 0x51868783, 0xfffffffa,
	0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0x000001ff};
static const uint32_t order_p521_one[17] = {
	0xfb800000, 0x70b763cd, 0x28a24824, 0x23bb31dc, 0x17e2251b, 0x5b847b2d, 0xca4019ff, 0x3e206834, 0x02d73cbc,
	0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000};
static const uint32_t order_p521_rr[17] = {
	0x61c64ca7, 0x1163115a, 0x4374a642, 0x18354a56, 0x0791d9dc, 0x5d4dd6d3, 0xd3402705, 0x4fb35b72, 0xb7756e3a,
	0xcff3d142, 0xa8e567bc, 0x5bcc6d61, 0x492d0d45, 0x2d8e03d1, 0x8c44383d, 0x5b5a3afe, 0x0000019a};
const xsp_field xsp_order_p521 = {17, 66, 1, 0x79a995c7, order_p521_prime, order_p521_one, order_p521_rr, xsp_fp_mul_17};

static const uint32_t field_p521_prime[17] = {
	0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff,
	0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0x000001ff};
static const uint32_t field_p521_one[17] = {
	0x00800000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000,
	0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000};
static const uint32_t field_p521_rr[17] = {
	0x00000000, 0x00004000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000,
	0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000};
const xsp_field xsp_field_p521 = {17, 66, 1, 0x1, field_p521_prime, field_p521_one, field_p521_rr, xsp_fp_mul_521};
static const uint32_t p521_b[17] = {
	0x8014654f, 0xea35a81f, 0x78f7a28f, 0xc41e961a, 0x839ab9ef, 0x5e9dd8df, 0xbd8b2960, 0xa8f63f49, 0xf0ab0c9c,
	0xc8c77884, 0xf9dc5a44, 0x2dccd98a, 0x77516d39, 0xd05b42a0, 0x0fc94d10, 0xb0c70e4d, 0x0000015c};
static const uint32_t p521_z[17] = {
	0xfdffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff,
	0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0x000001ff};
static const uint8_t p521_generator[] = {
	4, 0, 198, 133, 142, 6, 183, 4, 4, 233, 205, 158, 62, 203, 102, 35, 149, 180, 66, 156, 100, 129, 57, 5,
	63, 181, 33, 248, 40, 175, 96, 107, 77, 61, 186, 161, 75, 94, 119, 239, 231, 89, 40, 254, 29, 193, 39, 162,
	255, 168, 222, 51, 72, 179, 193, 133, 106, 66, 155, 249, 126, 126, 49, 194, 229, 189, 102, 1, 24, 57, 41, 106,
	120, 154, 59, 192, 4, 92, 138, 95, 180, 44, 125, 27, 217, 152, 245, 68, 73, 87, 155, 68, 104, 23, 175, 189,
	23, 39, 62, 102, 44, 151, 238, 114, 153, 94, 244, 38, 64, 197, 80, 185, 1, 63, 173, 7, 97, 53, 60, 112,
	134, 162, 114, 194, 64, 136, 190, 148, 118, 159, 209, 102, 80};
const xsp_curve xsp_p521 = {
	&xsp_field_p521, &xsp_order_p521, 133, 3, 0x3, 1, p521_generator, p521_b, p521_z,
	xsp_weierstrass_decode, xsp_weierstrass_add, xsp_weierstrass_times_16, xsp_weierstrass_encode};

static const uint32_t order_25519_prime[8] = {
	0x5cf5d3ed, 0x5812631a, 0xa2f79cd6, 0x14def9de, 0x00000000, 0x00000000, 0x00000000, 0x10000000};
static const uint32_t order_25519_one[8] = {
	0x8d98951d, 0xd6ec3174, 0x737dcf70, 0xc6ef5bf4, 0xfffffffe, 0xffffffff, 0xffffffff, 0x0fffffff};
static const uint32_t order_25519_rr[8] = {
	0x449c0f01, 0xa40611e3, 0x68859347, 0xd00e1ba7, 0x17f5be65, 0xceec73d2, 0x7c309a3d, 0x0399411b};
const xsp_field xsp_order_25519 = {8, 32, 0, 0x12547e1b, order_25519_prime, order_25519_one, order_25519_rr, xsp_fp_mul_8};

static const uint32_t field_25519_prime[8] = {
	0xffffffed, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0x7fffffff};
static const uint32_t field_25519_one[8] = {
	0x00000001, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000};
static const uint32_t field_25519_rr[8] = {
	0x00000001, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000, 0x00000000};
const xsp_field xsp_field_25519 = {8, 32, 0, 0x286bca1b, field_25519_prime, field_25519_one, field_25519_rr, xsp_fp_mul_25519};
const uint32_t xsp_25519_d[8] = {
	0x135978a3, 0x75eb4dca, 0x4141d8ab, 0x00700a4d, 0x7779e898, 0x8cc74079, 0x2b6ffe73, 0x52036cee};
const uint32_t xsp_25519_sqrt_m1[8] = {
	0x4a0ea0b0, 0xc4ee1b27, 0xad2fe478, 0x2f431806, 0x3dfbd7a7, 0x2b4d0099, 0x4fc1df0b, 0x2b832480};
const uint32_t xsp_25519_sqrt_ad_minus_one[8] = {
	0x497b2e1b, 0x7e97f6a0, 0x1b7854bd, 0xaf9d8e0c, 0x31f5d1fd, 0x0f3cfcc9, 0x2b8348ac, 0x376931bf};
const uint32_t xsp_25519_invsqrt_a_minus_d[8] = {
	0x805d40ea, 0x99c8fdaa, 0x5a4172be, 0x9d2f1617, 0xfe01d840, 0x16c27b91, 0xcfaffca2, 0x786c8905};
static const uint8_t edwards25519_generator[] = {
	88, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102, 102,
	102, 102, 102, 102, 102, 102, 102, 102};
const xsp_curve xsp_edwards25519 = {
	&xsp_field_25519, &xsp_order_25519, 32, 4, 0x6, 7, edwards25519_generator, NULL, NULL,
	xsp_edwards_decode, xsp_edwards_add, xsp_edwards_times_16, xsp_edwards_encode};
static const uint8_t ristretto255_generator[] = {
	226, 242, 174, 10, 106, 188, 78, 113, 168, 132, 169, 97, 197, 0, 81, 95, 88, 227, 11, 106, 165, 130, 221, 141,
	182, 166, 89, 69, 224, 141, 45, 118};
const xsp_curve xsp_ristretto255 = {
	&xsp_field_25519, &xsp_order_25519, 32, 4, 0x6, 7, ristretto255_generator, NULL, NULL,
	xsp_ristretto_decode, xsp_edwards_add, xsp_edwards_times_16, xsp_ristretto_encode};
