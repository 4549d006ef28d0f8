# A weak reference does not pull a member out of the library.
WANTED := $(shell grep -ho '^const nff_[a-z]* nff_[a-z_]* =' lib/model/*.c lib/physics/*.c 2>/dev/null | cut -d' ' -f3)
LDFLAGS += $(WANTED:%=-Wl,-u,%)
