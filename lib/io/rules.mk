# For O_TMPFILE and F_SETPIPE_SZ, which are used where the system has them.
$(call products_of,lib/io/file/file lib/io/file/target): NFF_CPPFLAGS += -D_GNU_SOURCE
