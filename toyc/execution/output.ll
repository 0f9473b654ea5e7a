declare ptr @realloc(ptr, i64)
declare void @free(ptr)

; A list is three words of the state: its address, its length and its room.
; Appends an element of `size` bytes and returns it, or null if memory is short.
define internal ptr @toyc.append(ptr %list, i64 %size) nounwind {
  %length.at = getelementptr i64, ptr %list, i64 1
  %room.at = getelementptr i64, ptr %list, i64 2
  %length = load i64, ptr %length.at
  %room = load i64, ptr %room.at
  %full = icmp eq i64 %length, %room
  br i1 %full, label %grow, label %append
grow:
  %doubled = shl i64 %room, 1
  %more = add i64 %doubled, 64
  %bytes = mul i64 %more, %size
  %old = load ptr, ptr %list
  %new = call ptr @realloc(ptr %old, i64 %bytes)
  %short = icmp eq ptr %new, null
  br i1 %short, label %fail, label %grown
grown:
  store ptr %new, ptr %list
  store i64 %more, ptr %room.at
  br label %append
append:
  %longer = add i64 %length, 1
  store i64 %longer, ptr %length.at
  %first = load ptr, ptr %list
  %offset = mul i64 %length, %size
  %element = getelementptr i8, ptr %first, i64 %offset
  ret ptr %element
fail:
  ret ptr null
}

; Past the limit nothing more is kept, and the fuel is taken away to end the run.
define internal void @toyc.print(ptr %state, i64 %tag, i64 %bits) nounwind {
  %left.at = getelementptr i64, ptr %state, i64 $OUTPUT_LEFT
  %left = load i64, ptr %left.at
  %less = sub i64 %left, 1
  store i64 %less, ptr %left.at
  %spent = icmp slt i64 %less, 0
  br i1 %spent, label %limit, label %append
append:
  %output = getelementptr i64, ptr %state, i64 $OUTPUT
  %tag.at = call ptr @toyc.append(ptr %output, i64 16)
  %short = icmp eq ptr %tag.at, null
  br i1 %short, label %limit, label %keep
keep:
  %bits.at = getelementptr i64, ptr %tag.at, i64 1
  store i64 %tag, ptr %tag.at
  store i64 %bits, ptr %bits.at
  ret void
limit:
  %fuel.at = getelementptr i64, ptr %state, i64 $FUEL
  store i64 -1, ptr %fuel.at
  store i64 -1, ptr %left.at
  ret void
}

define void @toyc.free_output(ptr %state) nounwind {
  %output.at = getelementptr i64, ptr %state, i64 $OUTPUT
  %output = load ptr, ptr %output.at
  call void @free(ptr %output)
  ret void
}
