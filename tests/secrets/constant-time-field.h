/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The means to watch the x86-64 back ends of the field. */
#pragma once

#include "crypto/field/field-backend.h"

/* field-ifma.c, compiled with plain C in the place of AVX-512. */
extern const McxFieldBackend test_field_ifma_stand_in;

typedef struct {
  guint64 steps;
  guint64 digest; /* of the address, general registers and flags at each step */
  guint64 gathers; /* and scatters: their addresses are in vector registers */
} TestTrace;

/* Runs @function one instruction at a time, from cleared general registers. */
TestTrace test_trace (void (*function) (void));
