# make install [PREFIX=/usr/local] [DESTDIR=] [NAME_PREFIX=]
#
# NAME_PREFIX goes before the name of each tool that does not already start with it, in the manual
# too: with NAME_PREFIX=nff- there are nff-stats and nff-fit. Give uninstall the same settings.
.PHONY: install uninstall deb dist

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
MANDIR ?= $(PREFIX)/share/man
COMPLETIONDIR ?= $(PREFIX)/share/bash-completion/completions
INSTALL ?= install

RENAMED := $(filter-out $(NAME_PREFIX)%,$(TOOLS))
installed_name = $(if $(filter $(basename $1),$(RENAMED)),$(NAME_PREFIX))$1
installed_tool = "$(DESTDIR)$(BINDIR)/$(call installed_name,$1)"
installed_completion = "$(DESTDIR)$(COMPLETIONDIR)/$(call installed_name,$1)"
installed_page = "$(DESTDIR)$(MANDIR)/man$(subst .,,$(suffix $1))/$(call installed_name,$1)"

# In a page, a tool is named after .Nm, .Xr or .Dl, or where a command starts in an example.
rename_tools = sed -E -e '' $(foreach tool,$(RENAMED),\
  -e 's/^(\.(Nm|Xr|Dl|Pq Xr|It Xr) )($(tool))( |$$)/\1$(NAME_PREFIX)\3\4/' \
  -e "/^\.Bd/,/^\.Ed/s/(^ *|[|;&('] *|(do|parallel|srun) )($(tool))([ )']|$$)/\1$(NAME_PREFIX)\3\4/g")

define install_tool
$(INSTALL) -m 755 $(BUILD)/bin/$1 $(call installed_tool,$1)
$(INSTALL) -m 644 cmd/completion.bash $(call installed_completion,$1)

endef

define install_page
@$(rename_tools) $(BUILD)/man/$1 >$(call installed_page,$1)
chmod 644 $(call installed_page,$1)

endef

install: all
	umask 022 && mkdir -p "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(COMPLETIONDIR)" \
	  $(foreach section,1 5 7,"$(DESTDIR)$(MANDIR)/man$(section)")
	$(foreach tool,$(TOOLS),$(call install_tool,$(tool)))
	$(foreach page,$(notdir $(PAGES)),$(call install_page,$(page)))

uninstall:
	rm -f $(foreach tool,$(TOOLS),$(call installed_tool,$(tool)) $(call installed_completion,$(tool))) \
	  $(foreach page,$(notdir $(PAGES)),$(call installed_page,$(page)))

# A Debian package of what is built. DEBEMAIL and DEBFULLNAME name its maintainer.
deb: all
	@rm -rf $(BUILD)/deb
	@$(MAKE) -s install DESTDIR=$(BUILD)/deb/debian/tmp PREFIX=/usr NAME_PREFIX=nff-
	@cmd/debian/pack.sh $(BUILD)/deb $(VERSION)
	@rm -rf $(BUILD)/deb
	@echo $(BUILD)/nff_$(VERSION)_$$(dpkg --print-architecture).deb

# The files that git tracks or, in an unpacked tarball, all the sources.
DIST := nff-$(VERSION)
DIST_ROOTS := Makefile README.md LICENSE cmd lib pipelines data tests man .ci .clang-* .gitignore
list_sources = $(if $(wildcard .git),git ls-files,find $(wildcard $(DIST_ROOTS)) -type f ! -name '*.pyc')

dist:
	@rm -rf $(BUILD)/$(DIST) && mkdir -p $(BUILD)/$(DIST)
	@$(list_sources) >$(BUILD)/$(DIST).files
	@tar -cf - -T $(BUILD)/$(DIST).files | tar -xf - -C $(BUILD)/$(DIST)
	@tar -czf $(BUILD)/$(DIST).tar.gz -C $(BUILD) $(DIST)
	@rm -rf $(BUILD)/$(DIST) $(BUILD)/$(DIST).files
	@echo $(BUILD)/$(DIST).tar.gz
