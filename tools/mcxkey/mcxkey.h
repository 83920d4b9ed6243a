/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sub-commands of mcxkey. */
#pragma once

#include "cli/command.h"

extern const McxCommand mcxkey_check;
extern const McxCommand mcxkey_create;
extern const McxCommand mcxkey_derive;
extern const McxCommand mcxkey_forward;
extern const McxCommand mcxkey_inspect;
extern const McxCommand mcxkey_open;
extern const McxCommand mcxkey_revoke;

/* Those of provision/, where MCX_HAVE_PROVISION is defined. */
extern const McxCommand mcxkey_login;
extern const McxCommand mcxkey_provision;
extern const McxCommand mcxkey_xml;
