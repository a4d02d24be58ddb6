function reply = rsbf_worker(call) %#ok<INUSD>
% Passes a call to this process's own Python, started if need be. Returns [] if none can be started.
% matlab/worker.py describes the files that they exchange.
persistent worker
if exist('OCTAVE_VERSION', 'builtin')
    me = getpid();
else
    me = feature('getpid');
end
program = getenv('RSBF_EXECUTABLE');
if isempty(worker) || worker.owner ~= me || ~strcmp(worker.program, program) || worker.busy
    mlock(); % so that a script's CLEAR ALL does not cost a new start
    worker = []; %#ok<NASGU> % ends the last one, whose reply to an interrupted call is then never read
    worker = start(me, program);
end
reply = [];
if isempty(worker.folder)
    return
end

worker.busy = true;
worker.calls = worker.calls + 1;
stem = sprintf('%s%s%d', worker.folder, filesep(), worker.calls);
try
    save([stem '.mat'], 'call', '-v6'); % uncompressed; rsbf_call has made the text safe for it
catch
    worker = []; % its folder is gone, as after a cleaning of the temporary files
    return
end
folder = worker.folder;
interrupted = onCleanup(@() abandon(folder, stem)); %#ok<NASGU>
touch([stem '.go']);
if wait_for(stem, folder, me)
    reply = load([stem '.reply'], '-mat');
    worker.busy = false;
end
end

function worker = start(me, program)
folder = tempname();
worker = struct('owner', me, 'program', program, 'folder', '', 'calls', 0, 'busy', false);
if rsbf_run({'matlab-worker', folder, sprintf('%d', me), '--new'}) == 0 && exist(folder, 'dir')
    worker.folder = folder;
    ending = @stop;
    worker.guard = onCleanup(@() ending(folder, me));
else
    rsbf_remove(folder);
end
end

function answered = wait_for(stem, folder, me)
% Shows the progress meanwhile. A worker that has died is replaced, and the new one takes the call up again.
persistent tick
restarted = 3; % as in worker.py
if strcmp(pause('query'), 'off') % then PAUSE would return at once, and the wait take a whole core
    pause('on');
    restore = onCleanup(@() pause('off')); %#ok<NASGU>
end
if isempty(tick)
    tick = min([shortest_pause(), shortest_pause(), shortest_pause()]);
end
began = tic();
shown = 0;
restarts = 0;
check = 1;
look = 0.2;
answered = false;
while ~present([stem '.reply'])
    waited = toc(began);
    if tick < 0.002 || waited > 10 * tick % Windows rounds a pause up to 16 ms, which is a whole block's time
        pause(min(0.0002 + waited / 50, 0.05));
    end
    if waited > look
        look = waited + 0.2;
        shown = show([stem '.log'], shown);
    end
    if waited > check
        status = rsbf_run({'matlab-worker', folder, sprintf('%d', me)});
        restarts = restarts + (status == restarted);
        if ~any(status == [0 restarted]) || ~(present([stem '.go']) || present([stem '.reply']))
            return
        elseif restarts > 2
            error('rsbf:run', 'the Python worker keeps dying during this call, perhaps for lack of memory');
        end
        check = toc(began) + min(1 + waited / 2, 10);
    end
end
show([stem '.log'], shown);
answered = true;
end

function seconds = shortest_pause()
began = tic();
pause(0.0002);
seconds = toc(began);
end

function shown = show(file, shown)
id = fopen(file, 'r');
if id >= 0
    fseek(id, shown, 'bof');
    bytes = fread(id, Inf, 'uint8=>uint8').';
    fclose(id);
    bytes = bytes(1:max([0, find(bytes == 10)]));
    if ~isempty(bytes)
        fprintf('%s', native2unicode(bytes, 'UTF-8'));
        if exist('OCTAVE_VERSION', 'builtin')
            fflush(stdout());
        end
    end
    shown = shown + numel(bytes);
end
end

function abandon(folder, stem)
% After Ctrl-C, the work on an unanswered call stops at once.
if ~present([stem '.reply'])
    touch(fullfile(folder, 'stop'));
end
end

function stop(folder, owner)
% This runs at exit too, when Octave has forgotten every other function of ours.
octave = exist('OCTAVE_VERSION', 'builtin');
if octave && getpid() ~= owner
    return % a forked copy must leave the owner's worker alone
end
id = fopen([folder filesep() 'stop'], 'w');
if id >= 0
    fclose(id);
    began = tic();
    state = pause('query');
    pause('on');
    while exist(folder, 'dir') && toc(began) < 1
        pause(0.005);
    end
    pause(state);
    if octave
        confirm_recursive_rmdir(false, 'local');
    end
    [~, ~] = rmdir(folder, 's'); % if the worker was dead already
end
end

function found = present(file)
id = fopen(file, 'r');
found = id >= 0;
if found
    fclose(id);
end
end

function touch(file)
id = fopen(file, 'w');
if id >= 0
    fclose(id);
end
end
