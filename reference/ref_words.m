function words = ref_words(count, used)
% The Mersenne Twister's next COUNT 32-bit words, as doubles. Only the first USED are consumed.
global REF_STATE REF_WORDS
if nargin < 2
    used = count;
end
while numel(REF_WORDS) < count
    for part = {1:227, 228:454, 455:623, 624}
        i = part{1};
        y = bitand(REF_STATE(i), uint32(2147483648)) + bitand(REF_STATE(mod(i, 624) + 1), uint32(2147483647));
        twist = bitxor(bitshift(y, -1), bitand(y, uint32(1)) * uint32(2567483615));
        REF_STATE(i) = bitxor(REF_STATE(mod(i + 396, 624) + 1), twist);
    end
    y = bitxor(REF_STATE, bitshift(REF_STATE, -11));
    y = bitxor(y, bitand(bitshift(y, 7), uint32(2636928640)));
    y = bitxor(y, bitand(bitshift(y, 15), uint32(4022730752)));
    REF_WORDS = [REF_WORDS; double(bitxor(y, bitshift(y, -18)))];
end
words = REF_WORDS(1:count);
REF_WORDS = REF_WORDS(used + 1:end);
REF_WORDS = REF_WORDS(:);
end
