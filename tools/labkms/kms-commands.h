/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sub-commands of "mcxkey kms". */
#pragma once

#include "cli/command.h"

extern const McxCommand mcxkey_kms_init;
extern const McxCommand mcxkey_kms_issue;
extern const McxCommand mcxkey_kms_serve; /* only with provisioning */
