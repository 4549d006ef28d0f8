# Every kernel source is compiled once per instruction set. The `wide` objects are the 16-lane
# source without AVX-512's instructions; only the unit tests link them.
KERNEL_SOURCES := $(wildcard lib/simd/kernels/*.c)
KERNEL_SETS := portable $(if $(filter x86_64-% amd64-%,$(shell $(CC) -dumpmachine)),avx2 avx512)
KERNEL_FLAGS_portable :=
KERNEL_FLAGS_avx2 := -DNFF_VECTOR_BYTES=32 -mavx2 -mfma
KERNEL_FLAGS_avx512 := -DNFF_VECTOR_BYTES=64 -mavx512f -mavx512dq -mavx512vl -mfma
KERNEL_FLAGS_wide := -DNFF_VECTOR_BYTES=64

kernel_objects = $(KERNEL_SOURCES:lib/simd/kernels/%.c=$(BUILD)/obj/kernels/$1/%.o)

define kernel_rule
$(BUILD)/obj/kernels/$1/%.o: lib/simd/kernels/%.c
	@mkdir -p $$(@D)
	$$(COMPILE) -DNFF_KERNEL_SET=$1 $$(KERNEL_FLAGS_$1) -ffp-contract=fast -Wno-psabi -c $$< -o $$@
endef
$(foreach set,$(KERNEL_SETS) wide,$(eval $(call kernel_rule,$(set))))

LIBRARY_OBJECTS += $(foreach set,$(KERNEL_SETS),$(call kernel_objects,$(set)))
WIDE_KERNELS := $(call kernel_objects,wide)
