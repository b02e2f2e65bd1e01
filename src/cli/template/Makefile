CAGD ?= cagd
SCENES := $(wildcard *.cagd)

all: $(SCENES:%.cagd=build/%.stl)

build/%.stl: %.cagd
	$(CAGD) build $< -o $@ --depfile $@.d

# Compares each part with its mesh in golden/.
test:
	$(CAGD) test

# Accepts the parts as they are now.
bless:
	$(CAGD) test --bless

clean:
	rm -rf build

-include $(wildcard build/*.d)
.PHONY: all test bless clean
