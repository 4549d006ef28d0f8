# For O_TMPFILE and F_SETPIPE_SZ, which are used where the system has them.
$(BUILD)/obj/lib/io/file.o: NFF_CPPFLAGS += -D_GNU_SOURCE
