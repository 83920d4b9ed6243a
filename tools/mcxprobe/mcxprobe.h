/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sub-commands of mcxprobe. */
#pragma once

#include "cli/command.h"

extern const McxCommand mcxprobe_decrypt;
extern const McxCommand mcxprobe_late_entry;
extern const McxCommand mcxprobe_talk;
