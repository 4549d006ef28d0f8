# For O_TMPFILE and F_SETPIPE_SZ, which are used where the system has them.
$(BUILD)/obj/lib/io/file/file.o $(BUILD)/lint/lib/io/file/file.ok: NFF_CPPFLAGS += -D_GNU_SOURCE
