ACLOCAL_AMFLAGS = -I m4
AM_CPPFLAGS = -include config.h -I$(srcdir)/include -I$(srcdir)/src -I$(srcdir)/tests \
	$(CORE_CFLAGS) $(FUSE_CFLAGS)
# A fused multiply-add rounds differently, and results must not depend on the processor.
AM_CFLAGS = -std=c11 -Wall -Wextra -ffp-contract=off -fno-semantic-interposition -pthread \
	$(OPENMP_CFLAGS)

# Every layer below the front ends. Tests link this to reach what libpiefs hides.
noinst_LTLIBRARIES = libcore.la
libcore_la_SOURCES =
libcore_la_LIBADD = $(CORE_LIBS) -lm

# The Check suites are one program; each file adds its own with TEST_SUITE.
check_PROGRAMS = tests/unit/unit
tests_unit_unit_SOURCES = tests/support/main.c tests/support/support.c tests/support/support.h
tests_unit_unit_LDADD = libcore.la $(CHECK_LIBS)

bin_PROGRAMS =
EXTRA_DIST = examples/quickstart tests/run tests/support/lib.sh tests/support/setup.sh

include src/util/module.am
include src/pool/module.am
include src/graph/module.am
include src/ingest/module.am
include src/engine/module.am
include src/engine/analyses.am
include src/render/module.am
include src/tree/module.am
include src/api/module.am
include src/fs/module.am
include src/cli/module.am
include tests/bench.am

# For tests/run and .ci/run.
.PHONY: test-programs list-test-programs list-flags
test-programs: all-am $(check_PROGRAMS)
list-test-programs:
	@printf '%s\n' $(check_PROGRAMS)
list-flags:
	@echo $(DEFS) -I. $(AM_CPPFLAGS) $(AM_CFLAGS)
