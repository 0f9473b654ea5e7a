; The sum of the first `length` words of the state, each times its weight.
define i64 @toyc.total(ptr %state, ptr %weights, i64 %length) nounwind {
start:
  br label %add
add:
  %index = phi i64 [ 0, %start ], [ %next, %add ]
  %so.far = phi i64 [ 0, %start ], [ %sum, %add ]
  %word.at = getelementptr i64, ptr %state, i64 %index
  %weight.at = getelementptr i64, ptr %weights, i64 %index
  %word = load i64, ptr %word.at
  %weight = load i64, ptr %weight.at
  %share = mul i64 %word, %weight
  %sum = add i64 %so.far, %share
  %next = add i64 %index, 1
  %more = icmp slt i64 %next, %length
  br i1 %more, label %add, label %done
done:
  ret i64 %sum
}
