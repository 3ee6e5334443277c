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
tests_unit_unit_LDADD = libcli.la libcore.la $(CHECK_LIBS)

bin_PROGRAMS =
dist_man_MANS = doc/libpiefs.3
CLEANFILES =
EXTRA_DIST = doc examples tests/package tests/run tests/shell $(srcdir)/tests/support/*.sh \
	debian/changelog debian/control debian/not-installed debian/rules debian/source/format \
	$(srcdir)/debian/*.install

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
include src/mpi/module.am
include tests/bench.am

exampledir = $(docdir)/examples
example_DATA = examples/embed.c examples/scratch.sh
example_SCRIPTS = examples/longer-route examples/many-sources examples/other-tools \
	examples/weekly-messages
doc_DATA = $(srcdir)/doc/*.md

# A version script does nothing for an archive, where names such as pool_open would clash with the
# user's own. So the archive becomes one object, in which those are local.
installed_archive = $(DESTDIR)$(libdir)/libpiefs.a
install-exec-hook:
	if test -f "$(installed_archive)"; then \
		$(LD) -r --whole-archive "$(installed_archive)" -o "$(installed_archive).o" && \
		$(OBJCOPY) --wildcard --keep-global-symbol='piefs_*' "$(installed_archive).o" && \
		rm "$(installed_archive)" && \
		$(AR) crs "$(installed_archive)" "$(installed_archive).o" && \
		rm "$(installed_archive).o"; \
	fi

# `make check ONLY="cli pool"` picks suites, as tests/run's arguments do.
check-local:
	BUILD="$(abs_builddir)" MAKEFLAGS= $(srcdir)/tests/run $(ONLY)
clean-local:
	rm -rf test-logs

# For tests/run and .ci/run.
.PHONY: test-programs list-test-programs list-flags
test-programs: config.h
	$(MAKE) $(AM_MAKEFLAGS) all-am $(check_PROGRAMS)
list-test-programs:
	@printf '%s\n' $(check_PROGRAMS)
list-flags:
	@echo $(DEFS) -I. $(AM_CPPFLAGS) $(MPI_CFLAGS) $(AM_CFLAGS)
