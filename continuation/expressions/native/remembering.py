"""A function of the C library that remembers its last result.

A kernel is called millions of times with the same parameters, and k^a/gamma(a + 1) costs more than the rest of a
typical map. Threads share the memory under a sequence lock (Boehm, "Can seqlocks get along with programming language
memory models?", 2012): its count is odd during a write, and a reader that sees it change computes the value itself.
"""

from continuation.expressions.native.emitter import Emitter, Register


def _definition(own: str, name: str, count: int) -> str:
    """The function `own`, with its count, its last arguments and its last result. A count of 0 means unused."""
    places = range(count)
    arguments = ", ".join(f"double %x{i}" for i in places)
    lines = [
        f"@{own}.count = internal global i64 0, align 8",
        *(f"@{own}.{slot} = internal global i64 0, align 8" for slot in [*places, "result"]),
        f"define internal double @{own}({arguments}) nounwind {{",
        f"%before = load atomic i64, ptr @{own}.count acquire, align 8",
        "%differs0 = and i64 %before, 1",
    ]
    for i in places:
        lines += [
            f"%new{i} = bitcast double %x{i} to i64",
            f"%old{i} = load atomic i64, ptr @{own}.{i} monotonic, align 8",
            f"%change{i} = xor i64 %new{i}, %old{i}",
            f"%differs{i + 1} = or i64 %differs{i}, %change{i}",
        ]
    stores = "\n".join(f"store atomic i64 %new{i}, ptr @{own}.{i} monotonic, align 8" for i in places)
    lines.append(
        f"""%kept = load atomic i64, ptr @{own}.result monotonic, align 8
        fence acquire
        %after = load atomic i64, ptr @{own}.count monotonic, align 8
        %is_steady = icmp eq i64 %before, %after
        %is_filled = icmp ne i64 %before, 0
        %is_alike = icmp eq i64 %differs{count}, 0
        %is_sound = and i1 %is_steady, %is_filled
        %is_known = and i1 %is_sound, %is_alike
        br i1 %is_known, label %recall, label %compute
      recall:
        %recalled = bitcast i64 %kept to double
        ret double %recalled
      compute:
        %value = call double @{name}({arguments})
        %even = and i64 %before, -2
        %odd = or i64 %before, 1
        %claim = cmpxchg ptr @{own}.count, i64 %even, i64 %odd acquire monotonic, align 8
        %is_mine = extractvalue {{ i64, i1 }} %claim, 1
        br i1 %is_mine, label %keep, label %done
      keep:
        fence release
        {stores}
        %bits = bitcast double %value to i64
        store atomic i64 %bits, ptr @{own}.result monotonic, align 8
        %next = add i64 %odd, 1
        store atomic i64 %next, ptr @{own}.count release, align 8
        br label %done
      done:
        ret double %value
      }}"""
    )
    return "\n".join(lines)


def remembered(code: Emitter, name: str, *arguments: Register) -> Register:
    """Like `Emitter.external` for one lane, with a memory for this call alone."""
    own = f"remembered{len(code.body)}"
    code.declare_external(name, len(arguments))
    code.declarations.add(_definition(own, name, len(arguments)))
    return code.emit(f"call double @{own}({', '.join(each.typed for each in arguments)})")
