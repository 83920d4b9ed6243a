/* SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <mcx/mcx-error.h>
#include <mcx/mcx-key.h>
#include <mcx/mcx-keyring.h>
#include <mcx/mcx-sdp.h>
