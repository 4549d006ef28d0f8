# make bench-tables [DATA=FOLDER]: how reading scales, and with the real records how nff-fill does.
.PHONY: bench-tables

bench-tables: $(PROGRAMS)
	@PATH=$(abspath $(BUILD))/bin:$$PATH tests/bench/tables.sh $(DATA)
