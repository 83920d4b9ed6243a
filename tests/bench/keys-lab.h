/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the benchmark of keys works on. Whatever goes wrong in here aborts. */
#pragma once

#include "support/lab.h"

#define BENCH_N_MESSAGES 150U
#define BENCH_N_RECIPIENTS 1000U

/* The folder has the identities "gms" and "bob", each with two key periods and
 * a partner's certificate, and the files "messages" and "recipients". */
typedef struct {
  const gchar *mcxkey;
  gchar *folder;
  McxIdentity *gms, *bob;
  McxKeyData gmk;
  GBytes *message; /* of that key, to Bob */
  gchar *packet; /* under that key, in base64 */
} BenchLab;

void bench_lab_init (BenchLab *lab, const gchar *mcxkey);

/* Also removes the folder. */
void bench_lab_clear (BenchLab *lab);

/* Runs @program in the folder, to success. Spaces part the @arguments. */
void bench_lab_run (
    const BenchLab *lab, const gchar *program, const gchar *arguments);

/* The message of @key from the GMS to @recipient. */
GBytes *bench_lab_seal (
    const BenchLab *lab, const McxKeyData *key, const gchar *recipient);

gchar *bench_to_base64 (GBytes *bytes);
