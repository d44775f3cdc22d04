# The system's own mutex, which any thread may take. Python's reads the clock each time on 3.11.

cdef extern from * nogil:
    """
    #ifdef _WIN32
    #define WIN32_LEAN_AND_MEAN
    #define NOMINMAX
    #include <windows.h>
    typedef SRWLOCK tf_mutex;
    #define tf_mutex_init InitializeSRWLock
    #define tf_lock AcquireSRWLockExclusive
    #define tf_try_lock TryAcquireSRWLockExclusive
    #define tf_unlock ReleaseSRWLockExclusive
    #else
    #include <pthread.h>
    typedef pthread_mutex_t tf_mutex;
    #define tf_mutex_init(mutex) (*(mutex) = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER)
    #define tf_lock pthread_mutex_lock
    #define tf_try_lock(mutex) (pthread_mutex_trylock(mutex) == 0)
    #define tf_unlock pthread_mutex_unlock
    #endif
    """
    ctypedef struct tf_mutex:
        pass

    void tf_mutex_init(tf_mutex *)  # It allocates nothing, so there is nothing to free.
    void tf_lock(tf_mutex *)
    bint tf_try_lock(tf_mutex *)
    void tf_unlock(tf_mutex *)
