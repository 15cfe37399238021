/* Written by tools/fit_coefficients.py. Constant terms come first; NAME_P/NAME_Q is a
 * rational function. Errors are those of the fit, before rounding to doubles. */
#pragma once

/* (exp(r) - 1 - r)/r^2, from -0.35 to 0.35. Relative error 3.0e-18. */
static const double EXP_P[] = {
    0x1.0000000000000p-1, 0x1.5555555555557p-3, 0x1.555555555554ep-5, 0x1.111111110ff9cp-7,
    0x1.6c16c16c1a4e1p-10, 0x1.a01a01ac96209p-13, 0x1.a01a018f60d28p-16, 0x1.71de000b89130p-19,
    0x1.27e511d407ae6p-22, 0x1.af525c3559c1ep-26, 0x1.1f1aa592bcb49p-29,
};

/* (2 atanh(s) - 2 s)/s^3, in s^2, from 0 to 0.04. Relative error 4.0e-15. */
static const double LOG_P[] = {
    0x1.555555555556ep-1, 0x1.999999997cb1ep-2, 0x1.24924951992f2p-2, 0x1.c71c3d41b0111p-3,
    0x1.746ba37d50350p-3, 0x1.3904e457130a9p-3, 0x1.358b6f21b8106p-3,
};

/* sin(pi u/4)/u, in u^2, from 0 to 1. Relative error 3.3e-18. */
static const double SINE_P[] = {
    0x1.921fb54442d18p-1, -0x1.4abbce625be41p-4, 0x1.466bc67758700p-9, -0x1.32d2cce2d5355p-15,
    0x1.50782fca3809dp-22, -0x1.e300639f8ee37p-30, 0x1.e3eed59af7342p-38,
};

/* (atan(x) - x)/x^3, in x^2, from 0 to 0.1716. Relative error 9.3e-17. */
static const double ATAN_P[] = {
    -0x1.5555555555555p-2, 0x1.9999999999369p-3, -0x1.24924924377c4p-3, 0x1.c71c718605a3ap-4,
    -0x1.745d0b45e4585p-4, 0x1.3b12657ab6d44p-4, -0x1.10fa97d4cbe2bp-4, 0x1.dfe8528584405p-5,
    -0x1.a0a395926050dp-5, 0x1.417dd0c7b15e7p-5, -0x1.3a70233715d57p-6,
};

/* I0(z), in z^2, from 0 to 1. Relative error 2.6e-19. */
static const double I0_P[] = {
    0x1.0000000000000p+0, 0x1.0000000000001p-2, 0x1.ffffffffffe5dp-7, 0x1.c71c71c7371c4p-12,
    0x1.c71c71ac8f96fp-18, 0x1.234575dae56e2p-24, 0x1.02dfd34262c0bp-31, 0x1.5772e921e2cd0p-39,
};

/* I1(z)/z, in z^2, from 0 to 1. Relative error 3.5e-17. */
static const double I1_P[] = {
    0x1.0000000000000p-1, 0x1.fffffffffff05p-5, 0x1.5555555565314p-9, 0x1.c71c71af1c117p-15,
    0x1.6c16d2aec2853p-21, 0x1.844fd1bed91c2p-28, 0x1.2c883b3909c58p-35,
};

/* K0(z) + log(z) I0(z), in z^2, from 0 to 1. Relative error 3.4e-18. */
static const double K0_SMALL_P[] = {
    0x1.dadb014541eb2p-4, 0x1.1dadb014541ecp-2, 0x1.9dadb01454041p-6, 0x1.bb90e85e09923p-11,
    0x1.f47476772efe5p-17, 0x1.5d6b25bbd3784p-23, 0x1.4c202b284afd3p-30, 0x1.d1417aa7f5d73p-38,
};

/* (K1(z) - log(z) I1(z) - 1/z)/z, in z^2, from 0 to 1. Relative error 1.3e-19. */
static const double K1_SMALL_P[] = {
    -0x1.3b5b6028a83d6p-2, -0x1.5dadb014541ecp-4, -0x1.303ae729ff289p-8, -0x1.d802af7a6ec36p-14,
    -0x1.a29182137a19bp-20, -0x1.e212b255fa2cep-27, -0x1.8625bc17716cfp-34, -0x1.db5a99ba142bcp-42,
};

/* sqrt(z) exp(z) K1(z), in t = 1/z, from 0 to 1. Relative error 2.6e-17. */
static const double K1_LARGE_P[] = {
    0x1.40d931ff62706p+0, 0x1.270f51b31ba1dp+4, 0x1.93ed9235ebba3p+6, 0x1.086d9de5ff449p+8,
    0x1.6329cceb23bdcp+8, 0x1.e86e089190e37p+7, 0x1.42a9ecb5d7137p+6, 0x1.5b3e249171e3bp+3,
    0x1.887f90c6292c8p-2,
};
static const double K1_LARGE_Q[] = {
    0x1.0000000000000p+0, 0x1.cad8ee0c28368p+3, 0x1.2d3f8a456fe15p+6, 0x1.70a34ef824a21p+7,
    0x1.bb84b734f5608p+7, 0x1.fd73cf371e5d9p+6, 0x1.f3e992e0a9464p+4, 0x1.4138cef4d5085p+1,
    0x1.cb7c1b44ded6ep-6,
};

/* (K0(z)/K1(z) - 1 + t/2)/t^2, in t = 1/z, from 0 to 1. Relative error 3.0e-17. */
static const double RATIO_LARGE_P[] = {
    0x1.8000000000000p-2, 0x1.00740d39972f4p+3, 0x1.0597221f68cc5p+6, 0x1.05966d2338021p+8,
    0x1.1261879e4af00p+9, 0x1.2c73e9de3f3d4p+9, 0x1.431247f9040a2p+8, 0x1.285580a43909bp+6,
    0x1.4971c07d0a977p+2,
};
static const double RATIO_LARGE_Q[] = {
    0x1.0000000000000p+0, 0x1.65f011a21ee89p+4, 0x1.86e78508cfc5fp+7, 0x1.b0f41a0d527cbp+9,
    0x1.08c430a838562p+11, 0x1.6dd5b2e545eeep+11, 0x1.18f4f74fb0db7p+11, 0x1.c4cd22e7a3ec2p+9,
    0x1.500f6acc4a2f6p+7, 0x1.49d556182757cp+3,
};

/* phi(t)/Phi(-t) - t, from -0.75 to inf. Relative error 3.9e-16. */
static const double HAZARD_P[] = {
    0x1.9884533d4364ep-1, 0x1.195414257306ap+0, 0x1.8924465e83b55p-1, 0x1.66404c2c12c27p-2,
    0x1.d1ad7d7a940a2p-4, 0x1.c0022c2503d1cp-6, 0x1.41fcc460fc04cp-8, 0x1.553a9b7b21edap-11,
    0x1.ff5f72314f6e8p-15, 0x1.ebc855fd8d3b0p-19, 0x1.d13bb469e3614p-24,
};
static const double HAZARD_Q[] = {
    0x1.0000000000000p+0, 0x1.d52ed0c6630cep+0, 0x1.a911f3627c341p+0, 0x1.efc146801d7bfp-1,
    0x1.9a693f0304b3ap-2, 0x1.f87252def84dcp-4, 0x1.d4f9a06150b87p-6, 0x1.49ef5ac225e98p-8,
    0x1.59122c273954ep-11, 0x1.009856f2db7c8p-14, 0x1.ebc855fd8d4e3p-19, 0x1.d13bb469e3611p-24,
};

/* v - z, where Phi(-z) = exp(-v^2/2), from 1.1 to 40. Relative error 2.1e-04. */
static const double QUANTILE_P[] = {
    0x1.4d02245dedf36p+1, 0x1.43039efca1826p+0, 0x1.4534241b13603p-5,
};
static const double QUANTILE_Q[] = {
    0x1.0000000000000p+0, 0x1.b88240ab9f8fep+0, 0x1.64436ad3df485p-2, 0x1.8a161acd9f80ep-8,
};
