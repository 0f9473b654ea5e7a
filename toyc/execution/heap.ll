declare ptr @calloc(i64, i64)
declare ptr @memcpy(ptr, ptr, i64)

; Each block has a slot: its cells, its size, its handle, and for a spare slot the next spare one.
; The low half of a handle is the slot's number, from 1. The high half counts how often the slot was
; freed, so that a stale handle never matches. Two bits between them say which kind of object it is.
%Slot = type { ptr, i64, i64, i64 }

define internal ptr @toyc.slot(ptr %state, i64 %handle) nounwind {
  %slots.at = getelementptr i64, ptr %state, i64 $SLOTS
  %slots = load ptr, ptr %slots.at
  %number = and i64 %handle, 1073741823
  %index = sub i64 %number, 1
  %slot = getelementptr %Slot, ptr %slots, i64 %index
  ret ptr %slot
}

; Returns the handle, or 0 at the heap limit.
define internal i64 @toyc.allocate(ptr %state, i64 %size, i64 %kind) nounwind {
  %heap.at = getelementptr i64, ptr %state, i64 $HEAP
  %heap = load i64, ptr %heap.at
  %usable = sub i64 %heap, $BLOCK_OVERHEAD
  %large = icmp sgt i64 %size, %usable
  br i1 %large, label %fail, label %find
find:
  %left = sub i64 %usable, %size
  store i64 %left, ptr %heap.at
  %spare.at = getelementptr i64, ptr %state, i64 $SPARE_SLOT
  %spare = load i64, ptr %spare.at
  %none = icmp eq i64 %spare, 0
  br i1 %none, label %append, label %reuse
reuse:
  %old = call ptr @toyc.slot(ptr %state, i64 %spare)
  %next.at = getelementptr %Slot, ptr %old, i64 0, i32 3
  %next = load i64, ptr %next.at
  store i64 %next, ptr %spare.at
  br label %fill
append:
  %slots = getelementptr i64, ptr %state, i64 $SLOTS
  %new = call ptr @toyc.append(ptr %slots, i64 32)
  %count.at = getelementptr i64, ptr %state, i64 $SLOT_COUNT
  %count = load i64, ptr %count.at
  %short = icmp eq ptr %new, null
  br i1 %short, label %fail, label %fill
fill:
  %slot = phi ptr [ %old, %reuse ], [ %new, %append ]
  %of.old.kind = phi i64 [ %spare, %reuse ], [ %count, %append ]
  %of.all.kinds = or i64 %of.old.kind, $KINDS
  %of.no.kind = xor i64 %of.all.kinds, $KINDS
  %handle = or i64 %of.no.kind, %kind
  %never.empty = or i64 %size, 1
  %cells = call ptr @calloc(i64 %never.empty, i64 16)
  %size.at = getelementptr %Slot, ptr %slot, i64 0, i32 1
  %handle.at = getelementptr %Slot, ptr %slot, i64 0, i32 2
  store ptr %cells, ptr %slot
  store i64 %size, ptr %size.at
  store i64 %handle, ptr %handle.at
  %refused = icmp eq ptr %cells, null
  br i1 %refused, label %fail, label %done
done:
  ret i64 %handle
fail:
  ret i64 0
}

; Returns the address of a cell, or sets STATUS and returns null.
define internal ptr @toyc.cell(ptr %state, i64 %handle, i64 %index) nounwind {
start:
  %null = icmp eq i64 %handle, 0
  br i1 %null, label %trap, label %look
look:
  %slot = call ptr @toyc.slot(ptr %state, i64 %handle)
  %handle.at = getelementptr %Slot, ptr %slot, i64 0, i32 2
  %current = load i64, ptr %handle.at
  %stale = icmp ne i64 %handle, %current
  br i1 %stale, label %gone, label %measure
gone:
  %declared = and i64 %handle, $DECLARED
  %was.freed = icmp eq i64 %declared, 0
  %why = select i1 %was.freed, i64 $STOP_FREED, i64 $STOP_DEAD
  br label %trap
measure:
  %size.at = getelementptr %Slot, ptr %slot, i64 0, i32 1
  %size = load i64, ptr %size.at
  %outside = icmp uge i64 %index, %size
  br i1 %outside, label %trap, label %found
found:
  %cells = load ptr, ptr %slot
  %cell = getelementptr [2 x i64], ptr %cells, i64 %index
  ret ptr %cell
trap:
  %stop = phi i64 [ $STOP_NULL, %start ], [ %why, %gone ], [ $STOP_RANGE, %measure ]
  %status.at = getelementptr i64, ptr %state, i64 $STATUS
  store i64 %stop, ptr %status.at
  ret ptr null
}

; Frees a block, or sets STATUS and returns true.
define internal i1 @toyc.free(ptr %state, i64 %handle, i64 %offset) nounwind {
start:
  %slot = call ptr @toyc.slot(ptr %state, i64 %handle)
  %handle.at = getelementptr %Slot, ptr %slot, i64 0, i32 2
  %current = load i64, ptr %handle.at
  %stale = icmp ne i64 %handle, %current
  br i1 %stale, label %trap, label %look
look:
  %inside = icmp ne i64 %offset, 0
  br i1 %inside, label %trap, label %release
release:
  %cells = load ptr, ptr %slot
  call void @free(ptr %cells)
  store ptr null, ptr %slot
  %renewed = add i64 %handle, 4294967296
  store i64 %renewed, ptr %handle.at
  %spare.at = getelementptr i64, ptr %state, i64 $SPARE_SLOT
  %spare = load i64, ptr %spare.at
  %next.at = getelementptr %Slot, ptr %slot, i64 0, i32 3
  store i64 %spare, ptr %next.at
  store i64 %renewed, ptr %spare.at
  %size.at = getelementptr %Slot, ptr %slot, i64 0, i32 1
  %size = load i64, ptr %size.at
  %heap.at = getelementptr i64, ptr %state, i64 $HEAP
  %heap = load i64, ptr %heap.at
  %usable = add i64 %heap, %size
  %left = add i64 %usable, $BLOCK_OVERHEAD
  store i64 %left, ptr %heap.at
  ret i1 false
trap:
  %stop = phi i64 [ $STOP_FREED, %start ], [ $STOP_OFFSET, %look ]
  %status.at = getelementptr i64, ptr %state, i64 $STATUS
  store i64 %stop, ptr %status.at
  ret i1 true
}

define internal void @toyc.free_all(ptr %state) nounwind {
start:
  %slots.at = getelementptr i64, ptr %state, i64 $SLOTS
  %slots = load ptr, ptr %slots.at
  %count.at = getelementptr i64, ptr %state, i64 $SLOT_COUNT
  %count = load i64, ptr %count.at
  br label %test
test:
  %index = phi i64 [ 0, %start ], [ %next, %release ]
  %more = icmp slt i64 %index, %count
  br i1 %more, label %release, label %done
release:
  %slot = getelementptr %Slot, ptr %slots, i64 %index
  %cells = load ptr, ptr %slot
  call void @free(ptr %cells)
  %next = add i64 %index, 1
  br label %test
done:
  call void @free(ptr %slots)
  ret void
}

; An input array comes as the address of its size, its handle and its cells; null comes as 0.
; Inputs that share an array have one address, so only the first of them makes the object.
%Array = type { i64, i64, [0 x i64] }

define internal i64 @toyc.array_in(ptr %state, i64 %word) nounwind {
  %null = icmp eq i64 %word, 0
  br i1 %null, label %none, label %look
look:
  %array = inttoptr i64 %word to ptr
  %handle.at = getelementptr %Array, ptr %array, i64 0, i32 1
  %known = load i64, ptr %handle.at
  %is.new = icmp eq i64 %known, 0
  br i1 %is.new, label %make, label %shared
make:
  %size = load i64, ptr %array
  %handle = call i64 @toyc.allocate(ptr %state, i64 %size, i64 $KINDS)
  %refused = icmp eq i64 %handle, 0
  br i1 %refused, label %none, label %fill
fill:
  store i64 %handle, ptr %handle.at
  %slot = call ptr @toyc.slot(ptr %state, i64 %handle)
  %cells = load ptr, ptr %slot
  %given = getelementptr %Array, ptr %array, i64 0, i32 2
  %bytes = mul i64 %size, 16
  call ptr @memcpy(ptr %cells, ptr %given, i64 %bytes)
  ret i64 %handle
shared:
  ret i64 %known
none:
  ret i64 0
}

define internal void @toyc.array_out(ptr %state, i64 %word) nounwind {
  %handle = call i64 @toyc.array_in(ptr %state, i64 %word)
  %null = icmp eq i64 %handle, 0
  br i1 %null, label %done, label %copy
copy:
  %array = inttoptr i64 %word to ptr
  %size = load i64, ptr %array
  %slot = call ptr @toyc.slot(ptr %state, i64 %handle)
  %cells = load ptr, ptr %slot
  %given = getelementptr %Array, ptr %array, i64 0, i32 2
  %bytes = mul i64 %size, 16
  call ptr @memcpy(ptr %given, ptr %cells, i64 %bytes)
  br label %done
done:
  ret void
}
