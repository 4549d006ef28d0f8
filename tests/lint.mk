# make lint: layout, the compiler's warnings as errors, static analysis, scripts and the manual.
.PHONY: lint lint-format lint-c lint-shell lint-man

C_FILES := $(wildcard cmd/*.c lib/*/*.[ch] lib/*/*/*.[ch] tests/*/*.[ch] tests/*/*/*.[ch])
SCRIPTS := .ci/run .ci/deps tests/examples/run \
  $(wildcard $(foreach folder,cmd cmd/* tests/* pipelines/*,$(addprefix $(folder)/*.,sh bash bats)))
LINTED := $(patsubst %.c,$(BUILD)/lint/%.ok,$(filter-out $(KERNEL_SOURCES),$(filter %.c,$(C_FILES))))

lint: lint-format lint-shell lint-man lint-c

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-shell:
	@shellcheck --external-sources --shell=bash $(filter %.bash,$(SCRIPTS))
	@shellcheck --external-sources $(filter-out %.bash,$(SCRIPTS))

lint-man: $(PAGES)
	@mandoc -Tlint -Wwarning $^

# clang-tidy counts the warnings it hides in system headers, so its output is shown only on failure.
define lint_c
@mkdir -p $(@D)
@$(COMPILE) $(LINT_FLAGS) -Werror -fsyntax-only -MF $(@:.ok=.d) -MT $@ $<
@clang-tidy --quiet $< -- $(NFF_CPPFLAGS) $(CPPFLAGS) $(NFF_CFLAGS) -Werror $(LINT_FLAGS) >$@ 2>&1 || \
  { cat $@; exit 1; }
endef

$(BUILD)/lint/%.ok: %.c .clang-tidy
	$(lint_c)

define lint_kernels
LINTED += $(KERNEL_SOURCES:lib/simd/kernels/%.c=$(BUILD)/lint/kernels/$1/%.ok)
$(BUILD)/lint/kernels/$1/%.ok: LINT_FLAGS = -DNFF_KERNEL_SET=$1 $(KERNEL_FLAGS_$1) -Wno-psabi
$(BUILD)/lint/kernels/$1/%.ok: lib/simd/kernels/%.c .clang-tidy
	$$(lint_c)
endef
$(foreach set,$(KERNEL_SETS),$(eval $(call lint_kernels,$(set))))

lint-c: $(LINTED)

-include $(wildcard $(LINTED:.ok=.d))
