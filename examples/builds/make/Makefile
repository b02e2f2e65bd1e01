CAGD ?= cagd
SPACERS := build/spacer-short.stl build/spacer-tall.stl

all: build/spacer.3mf $(SPACERS)

build/%.3mf: ../%.cagd
	$(CAGD) build $< -o $@ --depfile $@.d

# One run writes every named set. Grouped targets (&:) need GNU Make 4.3.
$(SPACERS) &: ../spacer.cagd
	$(CAGD) build $< --params ../heights.toml -o 'build/spacer-{set}.stl' --depfile build/spacers.d

-include $(wildcard build/*.d)
.PHONY: all
