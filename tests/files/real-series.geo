!Series_title	"made up"

!Sample_title	"a"	"b"	"c"	"d"
!series_matrix_table_begin
"ID_REF"	"GSM1"	"GSM2"	"GSM3"	"GSM4"
1007	1	0	2.5	0
1053	0	-4	0	8
!series_matrix_table_end
