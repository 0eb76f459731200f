# make install [PREFIX=/usr/local]; the build goes to OUT.
PREFIX ?= /usr/local
OUT ?= ../../target/libqb
CFLAGS ?= -O2 -Wall -Wextra -pedantic

$(OUT)/libqb.a: libqb.c IN/backend.h IN/standard.h
	mkdir -p $(OUT)
	$(CC) -std=c99 -fPIC $(CFLAGS) -I. -c libqb.c -o $(OUT)/libqb.o
	$(AR) rcs $@ $(OUT)/libqb.o

install: $(OUT)/libqb.a
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/lib $(OUT)/libqb.a
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include/IN IN/backend.h IN/standard.h

.PHONY: install
