AC_PREREQ([2.69])
AC_INIT([piefs], [1.0.0])
AC_CONFIG_SRCDIR([src/pool/pool.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects no-dist-gzip dist-xz -Wall])
AM_SILENT_RULES([yes])

: "${CFLAGS=-O2 -g}"
AC_PROG_CC
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AM_PROG_AR
LT_INIT([pic-only])

AC_C_BIGENDIAN([AC_MSG_ERROR([the pool format is little-endian])])
AC_OPENMP
AS_IF([test -z "$OPENMP_CFLAGS"], [AC_MSG_ERROR([piefs needs a compiler with OpenMP])])
PKG_CHECK_MODULES([CORE], [libpmem libxxhash libarchive zlib])
PKG_CHECK_MODULES([FUSE], [fuse3 >= 3.10])
PKG_CHECK_MODULES([CHECK], [check], [], [AC_MSG_WARN([without Check, "make check" cannot build])])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
